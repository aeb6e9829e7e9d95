"""The menu items, tool bar and buttons for storms and templates."""

from functools import partial

from damrisk.app.desktop.menus import Menus
from damrisk.app.desktop.rain.moving import DrawDomain, MoveStorm
from damrisk.app.desktop.rain.templates import template_buttons


def add_commands(menus: Menus) -> None:
    """Add the storm tools to the Rain menu and tool bar, and the template buttons to the forms."""
    document, canvas, bar = menus.document, menus.canvas, menus.tool_bar("Rain")
    menus.window.form.extras.append(partial(template_buttons, menus.window, document))
    for tool in MoveStorm(canvas), DrawDomain(canvas, menus.actions["Snap"]):
        menus.add_tool("Rain", tool, bar)
    menus.add("Rain", "Remove the transposition domain", lambda: document.set(("transposition", "domain"), None))
    menus.menus["Rain"].addSeparator()
