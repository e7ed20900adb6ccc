"""A browser tab that finds things as a user does: by their roles and names."""

from playwright.sync_api import expect

from tests.stack.processes import wait_for

# Pixels with a hue. The grid and the shading have next to none.
_COLOURED_PIXELS = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) {
    const rgb = data.subarray(at, at + 3);
    count += data[at + 3] > 100 && Math.max(...rgb) - Math.min(...rgb) > 50;
  }
  return count;
}"""


class Tab:
    def __init__(self, page, url):
        self.page = page
        self.complaints = []
        page.on("console", lambda entry: entry.type in ("error", "warning") and self._complain(entry.text))
        page.on("pageerror", lambda error: self._complain(error.stack))
        own = (f"{url}/", f"blob:{url}/", "data:")
        page.on("request", lambda request: request.url.startswith(own) or self._complain(request.url))

    @property
    def dialog(self):
        return self.page.get_by_role("dialog")

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True).first

    def confirm(self, name):
        self.dialog.get_by_role("button", name=name, exact=True).click()
        expect(self.dialog).to_have_count(0)

    def expect_chart(self, title, *axis_titles):
        """The card has these axes, and something drawn between them."""
        for axis_title in axis_titles:
            expect(self.card(title).locator("svg text", has_text=axis_title)).to_be_visible()
        canvas = self.card(title).locator("canvas")
        wait_for(lambda: canvas.evaluate(_COLOURED_PIXELS) > 100, f"a drawing in {title}")

    def fits_its_window(self):
        return self.page.evaluate(
            "document.documentElement.scrollWidth <= document.documentElement.clientWidth"
        )

    def excuse(self, text):
        """The browser logs every refused request, also one that the test has provoked."""

        def is_logged():
            # Playwright hands over the page's events only during a call.
            self.page.evaluate("0")
            return any(text in complaint for complaint in self.complaints)

        wait_for(is_logged, f"the browser to log {text}")
        self.complaints[:] = [complaint for complaint in self.complaints if text not in complaint]

    def _complain(self, text):
        self.complaints.append(text)
