"""The sequence file of an OhmPi. It is read back as a plain list."""

from pathlib import PurePath

from fieldkit.formats.sequences.spreads import FileOptions, Files, Spread, text_bytes, with_wired_remotes


def render(spread: Spread, name: PurePath, options: FileOptions) -> Files:
    why = "with a 0 in a row, some OhmPi software switches no electrode at all and still takes the reading."
    rows = with_wired_remotes(spread, options.remote_addresses, why).abmn.tolist()
    return Files({name.name: text_bytes([" ".join(map(str, row)) for row in rows], "\n")})
