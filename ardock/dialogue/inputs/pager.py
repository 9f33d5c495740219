"""The pause between the pages of a long text."""

_QUESTION = " More: Space or Enter. Stop: q. "


def wants_more() -> bool:
    """Any other key stops too, and is the start of the next answer."""
    from prompt_toolkit.application import Application
    from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
    from prompt_toolkit.layout import FormattedTextControl, Layout, Window

    keys = KeyBindings()

    @keys.add("<any>")
    def pressed(event: KeyPressEvent) -> None:
        (press,) = event.key_sequence
        more = press.key in (" ", "c-m", "c-j", "down", "pagedown")
        event.app.exit(result=more)
        if not more and press.key not in ("q", "escape", "c-c", "c-d"):
            event.key_processor.feed(press, first=True)

    line = Window(FormattedTextControl([("reverse", _QUESTION)]), height=1, always_hide_cursor=True)
    pause: Application[bool] = Application(Layout(line), key_bindings=keys, erase_when_done=True)
    try:
        return pause.run()
    except (EOFError, KeyboardInterrupt):
        return False
