"""DNA reads: FASTA and FASTQ."""
