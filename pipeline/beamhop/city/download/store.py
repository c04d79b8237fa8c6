"""Where downloads are kept."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from beamhop.errors import InputError


def geodata_folder(folder: Path | None = None) -> Path:
    """`folder`, or else `BEAMHOP_GEODATA`, or else geodata/ in the working folder."""
    return (folder or Path(os.environ.get("BEAMHOP_GEODATA") or "geodata")).expanduser().absolute()


@contextmanager
def saving(file: Path) -> Iterator[Callable[[bytes], object]]:
    """Yield a function that writes. `file` changes only if the block ends well, and then at once.

    A folder that cannot be written is found before the block runs, so no download is wasted.
    """
    draft = file.with_name(f".{uuid.uuid4().hex}.part")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            yield stream.write
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(file)
    except OSError as error:
        raise InputError(
            f"{file}: cannot be written ({error.strerror}). "
            "Name another folder in BEAMHOP_GEODATA, or with beamhop fetch --folder."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def is_saved(file: Path) -> bool:
    """Whether an earlier download is there."""
    with suppress(OSError):
        return file.is_file() and file.stat().st_size > 0
    return False
