"""Reading the screen as someone who knows only the language in use."""

import re
from functools import cache

from babel.messages.pofile import read_po
from textual.widgets import Input, OptionList, Static

from fieldkit import languages
from fieldkit.labels import tr, translation_note
from fieldkit.tui.widgets.dialogs import Confirm, Dialog
from fieldkit.tui.widgets.form import Form
from fieldkit.tui.widgets.picture import SceneView
from fieldkit.wording import abridged
from tests.tui.driving import User

# A translation quotes some English that the user must type, so its vocabulary cannot rule these out.
PLAINLY_ENGLISH = {"the", "of", "to", "is", "with", "for", "not", "none", "readings", "electrodes", "survey"}


def words(text):
    return {word for word in re.findall(r"[^\W\d_]{2,}", text.lower()) if word.strip("o")}  # A chart's marks are "o".


@cache
def vocabulary(language):
    with (languages.FOLDER / f"{language}.po").open("rb") as source:
        text = " ".join(message.string for message in read_po(source) if message.id)
    return words(re.sub(r"\{[^{}|]*\}|\{\w+:", " ", text)) - PLAINLY_ENGLISH


def foreign_words(text, names=""):
    """Return the words that no message of the language has, apart from these names."""
    bilingual = re.escape(translation_note()).replace(r"\ ", r"\s+")
    return words(re.sub(bilingual, "", text)) - vocabulary(languages.current()) - words(names)


def clipped(screen):
    """Yield each text of which a part can be neither seen nor scrolled to."""
    for picture in screen.query(SceneView):
        if picture.is_on_screen and picture.scene and picture.region.area:
            title = abridged(picture.scene.title, picture.size.width)
            yield from [title] * (len(title) > picture.size.width)
    for widget in screen.query("Static, OptionList"):
        if not (widget.is_on_screen and widget.region.area):
            continue
        width, height = widget.scrollable_content_region.size
        wraps = widget.styles.text_wrap == "wrap"
        if isinstance(widget, OptionList):
            rows = (str(option.prompt).rstrip() for option in widget.options)
            yield from (row for row in rows if not wraps and len(row) > width)
        elif isinstance(widget, Static) and (text := str(widget.visual).strip("\n")):
            scrolls = widget.parent.is_scrollable and widget.parent.styles.overflow_y != "hidden"
            too_tall = widget.visual.get_height(widget.styles, width) > height
            too_wide = not wraps and max(len(line.rstrip()) for line in text.splitlines()) > width
            if too_tall or too_wide or not (scrolls or widget.parent.content_region.contains_region(widget.region)):
                yield text


class Reader(User):
    """Notes all that is foreign or clipped wherever it stops to `look`."""

    def __init__(self, pilot, names):
        super().__init__(pilot)
        self.names, self.complaints = names, []

    @property
    def in_dialog(self):
        return isinstance(self.app.screen, Dialog)

    async def look(self):
        await self.until(lambda: self.in_dialog or (self.app.pane.settled and not self.app.busy))
        await self.pilot.pause()
        self.check()

    def check(self):
        texts = [str(one.visual) for one in self.app.screen.query(Static) if one.is_on_screen]
        texts += [
            str(row.prompt) for one in self.app.screen.query(OptionList) if one.is_on_screen for row in one.options
        ]
        texts += [one.value for one in self.app.screen.query(Input) if one.is_on_screen]
        # A dialog cuts the words beside it, and a picture draws its own.
        texts += [] if len(self.app.screen_stack) > 1 else self.lines
        found = [*clipped(self.app.screen)]
        if languages.current() != languages.ENGLISH:
            found += foreign_words(" ".join(texts), self.names)
        self.complaints += [(self.app.current, one) for one in found if (self.app.current, one) not in self.complaints]

    async def open(self, *keys):
        """Press keys that lead to another dialog, and read it."""
        before = self.app.screen
        await self.press(*keys)
        await self.until(lambda: self.in_dialog and self.app.screen is not before)
        await self.look()
        if isinstance(self.app.focused, Form):
            await self.read_hints()

    async def peek(self, *keys):
        for key in keys:
            await self.open(key)
            await self.press("escape")
            await self.until(lambda: not self.in_dialog)

    async def read_hints(self):
        form = self.app.focused
        start = form.highlighted
        for row in [*range(form.option_count), start]:
            form.highlighted = row
            form.explain_current()
            self.check()

    async def reply(self, text):
        before = self.app.screen
        await self.type(text)
        await self.until(lambda: self.app.screen is not before)

    async def next_question(self):
        await self.until(lambda: self.in_dialog)
        await self.look()

    async def agree(self):
        await self.until(lambda: isinstance(self.app.screen, Confirm))
        await self.look()
        question = self.app.screen
        await self.press(tr("yes")[0])
        await self.until(lambda: self.app.screen is not question)
