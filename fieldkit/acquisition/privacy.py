"""Keeping a password that was typed into a console's URL out of every message."""

import re
from urllib.parse import unquote

from fieldkit.console import Operator

_IN_URL = re.compile(r"://[^/:@]*:(.+)@|[?&](?:pass\w*|pwd|token|secret)=([^&]+)", re.IGNORECASE)
# A shorter one is hidden only where it stands as in a URL, or it would eat digits and words.
_SHORTEST_ANYWHERE = 4


class DiscreetOperator:
    """Passes words on to the operator without the URL's passwords, whichever driver wrote them."""

    def __init__(self, operator: Operator, url: str) -> None:
        self._operator = operator
        typed = {secret for groups in _IN_URL.findall(url) for secret in groups if secret}
        secrets = sorted(typed | set(map(unquote, typed)), key=len, reverse=True)
        self._patterns = [
            escaped if len(secret) >= _SHORTEST_ANYWHERE else rf"(?<=[:=]){escaped}(?!\w)"
            for secret in secrets
            for escaped in [re.escape(secret)]
        ]

    def hide(self, text: str) -> str:
        return re.sub("|".join(self._patterns), "***", text) if self._patterns else text

    def tell(self, message: str) -> None:
        self._operator.tell(self.hide(message))

    def confirm(self, question: str) -> bool:
        return self._operator.confirm(self.hide(question))

    def ask(self, question: str, *, secret: bool = False) -> str | None:
        return self._operator.ask(self.hide(question), secret=secret)
