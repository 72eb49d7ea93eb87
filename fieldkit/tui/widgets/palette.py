"""Textual's command palette, in the user's language."""

from textual.command import CommandList, CommandPalette
from textual.widgets.option_list import Option

from fieldkit.labels import tr
from fieldkit.tui.widgets.dialogs import plain


class CommandSearch(CommandPalette):
    def _start_no_matches_countdown(self, search_value: str) -> None:
        """Textual has no setting for these words."""

        def say_none() -> None:
            if search_value:
                none = Option(plain(tr("No command has this name")), disabled=True, id=self._NO_MATCHES)
                self.query_one(CommandList).add_option(none)
            self._list_visible = bool(search_value)

        self._stop_no_matches_countdown()
        self._no_matches_timer = self.set_timer(self._NO_MATCHES_COUNTDOWN, say_none)
