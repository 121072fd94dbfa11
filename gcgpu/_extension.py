"""The compiled module, or a clear error where it is missing."""

try:
    import gcgpu._native as native
except ModuleNotFoundError as error:
    raise ImportError(
        "gcgpu was imported from its source folder, which holds no compiled kernels; "
        'run Python from another folder, or install with pip install -e "."'
    ) from error

__all__ = ["native"]
