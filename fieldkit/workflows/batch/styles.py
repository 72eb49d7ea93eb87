"""The style of each line of a batch."""

from collections.abc import Mapping
from contextlib import suppress

from fieldkit.errors import FieldkitError
from fieldkit.style import Style
from fieldkit.workflows.batch.lines import BatchLine
from fieldkit.workflows.sources import Source
from fieldkit.workflows.styling import Limits, sharing, stored_limits, stored_style


def line_styles(lines: Mapping[BatchLine, Limits], given: Style) -> dict[BatchLine, Style]:
    """Lay what is `given` over each project's style. Colour limits span the batch, and its projects' other lines."""
    limits, styles = list(lines.values()), dict.fromkeys(lines, Style())
    for path in {line.path for line in lines if line.survey is not None}:
        # The lines are inverted by now, and a project that has gone should not cost their pictures.
        with suppress(FieldkitError, OSError), Source(path).project() as project:
            limits += stored_limits(project) if project else []
            styles |= {line: stored_style(project, line.survey) for line in lines if line.path == path}
    for line, stored in styles.items():
        changes = (given.for_line(line.stem) if len(lines) > 1 else given).chosen()
        styles[line] = sharing(stored.changed(**changes, truth=given.truth or stored.truth), limits)
    return styles
