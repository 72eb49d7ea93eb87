import asyncio

import pytest
from textual_plot import PlotWidget

from fieldkit.tui.app import PANES
from fieldkit.tui.widgets.chart import Chart
from tests.tui.driving import using


@pytest.mark.parametrize(("by_quit", "last_built"), [(False, Chart), (True, PlotWidget)])
async def test_leaving_while_a_hidden_screen_is_being_built_is_no_crash(by_quit, last_built):
    async with using() as user, asyncio.timeout(60):
        before = len(user.app.query(last_built))
        while len(user.app.query(last_built)) == before and len(user.app.panes) < len(PANES):
            await asyncio.sleep(0)
        if by_quit:
            await user.app.leave()
    assert not user.app.return_code
