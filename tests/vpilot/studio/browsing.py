"""What the tests in a browser do to a page."""

from playwright.sync_api import expect

PHONE = {"width": 375, "height": 667}
# Of a copy, since the browser warns of a canvas that is read often.
PIXEL = """(canvas, [x, y]) => {
    const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    pen.drawImage(canvas, 0, 0);
    return [...pen.getImageData(x * canvas.width, y * canvas.height, 1, 1).data.slice(0, 3)];
}"""


def pixel(canvas, across, down):
    """At those shares of the canvas's width and height."""
    return canvas.evaluate(PIXEL, [across, down])


def until(locator, script, argument):
    """The first true value of a function of the element."""
    polling = f"""async (element, argument) => {{
        for (let value; ; await new Promise((wake) => setTimeout(wake, 50))) {{
            if ((value = ({script})(element, argument))) return value;
        }}
    }}"""
    return locator.evaluate(polling, argument)


def press(page, name, canvas=None):
    """Clicks a button, and waits until the canvas shows something else."""
    before = canvas and canvas.evaluate("(c) => c.toDataURL()")
    page.get_by_role("button", name=name, exact=True).click()
    if canvas:
        until(canvas, "(c, before) => c.toDataURL() !== before", before)


def recorded(page, at_least):
    """Waits until the recording has that many samples."""
    count = "Number(tag.textContent.replace(/[^0-9]/g, ''))"
    return until(page.locator("#recording-tag"), f"(tag, least) => {count} >= least && {count}", at_least)


def open_live(page, address, query="traffic=0"):
    page.goto(f"{address}#live?{query}")
    expect(page.locator("#curtain")).to_be_hidden()


def tab_to(page, selector):
    """Presses Tab until the focus is on such an element."""
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
    raise AssertionError(f"Tab does not reach {selector}")


def fits_across(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
