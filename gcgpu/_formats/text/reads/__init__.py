"""DNA reads: FASTA, FASTQ, unaligned BAM and plain lines."""
