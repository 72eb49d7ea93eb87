"""A transport that plays a transcript on a clock of its own, so that a silence costs no real time."""

from collections import deque

from fieldkit_drivers.transport import READ_SECONDS, LinkDown

SILENCE = b""
BREAK = object()


class Listener:
    """An operator who only listens."""

    def __init__(self):
        self.told = []

    def tell(self, message):
        self.told.append(message)


class Transcript:
    """Each exchange is what must be sent and then the reply: bytes, a list of pieces to read one by one, or BREAK.

    Leaving the ``with`` block checks that all of it was played.
    """

    name = "COM3"

    def __init__(self, *exchanges):
        self.left, self.incoming = deque(exchanges), deque()
        self.now, self.opened = 0.0, 0

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        assert kind or not self.left, f"never sent: {self.left[0][0]}"

    def clock(self):
        return self.now

    def open(self):
        self.opened += 1

    def close(self):
        self.incoming.clear()

    def write(self, data):
        assert self.left, f"sent after the end: {data}"
        expected, reply = self.left.popleft()
        assert data == expected
        self.incoming.extend(reply if isinstance(reply, list) else [reply])

    def read(self):
        piece = self.incoming.popleft() if self.incoming else SILENCE
        if piece is BREAK:
            self.now += 0.3
            raise LinkDown("the link broke")
        self.now += READ_SECONDS * (0.5 if piece else 1.01)
        return piece
