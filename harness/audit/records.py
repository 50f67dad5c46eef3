"""Finding and reading all that another program has stored."""

import glob
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dryport.decoders.decoder import Decoder
from dryport.harness.audit.printed import PrintedRow, decoded_row, rows_of_csv
from dryport.harness.audit.streams import Stored
from dryport.harness.config.errors import InputError
from dryport.harness.config.validation import fields_of
from dryport.harness.datafiles.decoding import open_source
from dryport.harness.datafiles.format import Formats
from dryport.harness.links.tape import Tape


class Records(NamedTuple):
    """The rows in their order, and what is wrong with the files apart from those."""

    stored: list[Stored]
    flaws: list[str]


def read_output(name: str, outputs: Sequence[bytes | bytearray], columns: Collection[str]) -> Records:
    """What a program has printed in each of its runs. A header holds for later runs too."""
    whole_lines = b"".join(output[: output.rfind(b"\n") + 1] for output in outputs)
    return Records(_stored(rows_of_csv(whole_lines, columns), f"the output of {name}"), [])


def read_files(
    folder: Path,
    wildcard: str,
    columns: Collection[str],
    formats: Formats,
    decoder_options: Mapping[str, object],
    was_killed: bool,
    tapes: Sequence[Tape],
) -> Records:
    """The wildcard starts at the program's folder, or else at the run's. A killed program may leave half a record."""
    files, flaws = [], []
    for path in _matches(folder, wildcard) or _matches(folder.parent, wildcard):
        rows = list(rows_of_csv(path.read_bytes(), columns))
        if not rows:
            rows, skipped = _decode(path, columns, formats, decoder_options, tapes)
            if skipped and not was_killed:
                flaws.append(f"{path.name} holds {skipped} bytes that are no record")
        files.append(_stored(rows, path.name))
    files = [stored for stored in files if stored]
    if not any(stored[0].stamp is None or math.isnan(stored[0].stamp) for stored in files):
        files.sort(key=lambda stored: stored[0].stamp or 0.0)
    return Records([each for stored in files for each in stored], flaws)


def _matches(folder: Path, wildcard: str) -> list[Path]:
    paths = (folder / name for name in glob.glob(wildcard, root_dir=folder, recursive=True))
    return sorted(path for path in paths if path.is_file())


def _stored(rows: Iterable[PrintedRow], place: str) -> list[Stored]:
    return [Stored(row, row.time, place) for row in rows]


def _decode(
    path: Path, columns: Collection[str], formats: Formats, options: Mapping[str, object], tapes: Sequence[Tape]
) -> tuple[list[PrintedRow], int]:
    """The rows of a file in one of our formats, and how many bytes were skipped. Any other file has neither."""
    try:
        with open_source(formats, str(path)) as source:
            kind = source.format.decoder
        wanted = {key: value for key, value in options.items() if key in fields_of(kind.Options)}
        with open_source(formats, str(path), kind.name, wanted) as source:
            rows = [decoded_row(row, columns) for row in source.decoder.rows(source.chunks)]
    except InputError:
        return [], 0
    last_record_is_open = any(problem.kind == "truncated" for problem in source.decoder.problems[-1:])
    return rows, 0 if last_record_is_open else source.decoder.skipped_bytes - _forged_bytes(path, source.decoder, tapes)


def _forged_bytes(path: Path, decoder: Decoder[Any], tapes: Sequence[Tape]) -> int:
    """Damage can leave a checksum right and a value impossible. Such a record may be stored just as it arrived."""
    if not decoder.senseless:
        return 0
    stored = path.read_bytes()
    delivered = b"".join(passage.data for tape in tapes for passage in tape.to_client)
    return sum(size for offset, size in decoder.senseless if stored[offset : offset + size] in delivered)
