"""Rigs for consoles whose electrodes are moved by hand."""

from dataclasses import replace

from fieldkit_sim.hands import Hands
from fieldkit_sim.protocols.lippmann import LippmannDevice
from fieldkit_sim.protocols.sas import SasDevice
from tests.drivers.rigs import SPREAD, Rig, SerialRig
from tests.drivers.transcript import Listener


class HandMoved:
    """Moves the leads before each injection, as the crew does when fieldkit asks."""

    def __init__(self, folder, **options):
        self._hands = None
        super().__init__(folder, **options)

    @property
    def hands(self):
        self._hands = self._hands or Hands(self.instrument, SPREAD.electrodes)
        return self._hands

    def measure(self, console, injections):
        for index, injection in enumerate(injections):
            self.hands.place(injection)
            if not (outcomes := list(console.measure([injection]))):
                return
            yield replace(outcomes[0], index=index)


class MeterRig(HandMoved, SerialRig):
    rides_out = frozenset({"garble", "double"})

    def url(self, **options):
        # A reply that is lost can only be waited out.
        return super().url(**{"timeout": 3} | options)

    def play(self, fault):
        if fault in ("garble", "drop"):
            # Without a checksum, nothing can tell two replies with the same damage from two good ones.
            self.wire.damage.append(fault)
        else:
            super().play(fault)
        if fault == "flood":
            self.release()  # These meters say nothing until the reading is over.


class SasRig(MeterRig):
    scheme = "sas"

    def make_device(self):
        return SasDevice(self.hands, STR=(200, 0, 50, 0, 0.1), SAS=(1, 1, 1, 0))

    def play(self, fault):
        if fault == "garble":
            self.tolerance = 0.01  # How far two readings may differ before a third is taken.
        super().play(fault)


class LippmannRig(MeterRig):
    scheme = "lippmann"
    tolerance = 1e-4

    def make_device(self):
        return LippmannDevice(self.hands)

    def url(self, **options):
        return super().url(frequency=25, **options)

    @property
    def transmitting(self):
        # Faults are played once a reading is under way, not in the moment after the transmitter comes on.
        with self.wire.lock:
            device = self.wire.device
            self._reading = device.transmitting and (self._reading or device.patience() < float("inf"))
            return self._reading

    _reading = False


class Typist(Listener):
    """Reads the meter's display and types it in, with a decimal comma."""

    def __init__(self, rig):
        super().__init__()
        self._rig = rig

    def ask(self, question, *, secret=False):
        shot = self._rig.hands.inject()
        return (
            f"{1000 * shot.voltage[0]:.5f} mV {1000 * shot.current:.5f} mA".replace(".", ",")
            if shot.current
            else "skip"
        )


class ManualRig(HandMoved, Rig):
    faults = frozenset()
    linked = False
    address = "manual://"
    transmitting = False

    def __init__(self, folder):
        super().__init__(folder)
        self.operator = Typist(self)

    def url(self, **options):
        return f"{self.address}?{'&'.join(f'{name}={value}' for name, value in options.items())}"

    def nothing(self, *_):
        """There is no wire to break, mend or close."""

    play = mend = vanish = close = nothing
