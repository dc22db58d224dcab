// Measurements of a page, which `visit` gives to every page as `layout`.
{
  const all = (selector) => [...document.querySelectorAll(selector)];
  const shown = (selector) => all(selector).filter((each) => each.checkVisibility());
  const sticksOut = (each, frame) => {
    const [inner, outer] = [each.getBoundingClientRect(), frame.getBoundingClientRect()];
    return inner.left < outer.left - 2 || inner.right > outer.right + 2;
  };

  window.layout = {
    /** The texts that run off the page, out of their own box, or off their plot. */
    cutOff() {
      const boxes = shown("h1, h2, p, li, li span, dd, button, th, td, .headlines div, .key span");
      return [
        ...boxes.filter((each) => sticksOut(each, document.body) || each.scrollWidth > each.clientWidth + 1),
        ...shown("svg text").filter((each) => sticksOut(each, each.closest("svg"))),
      ].map((each) => each.textContent).filter(Boolean);
    },

    smallestTypePx() {
      const scale = (each) => (each.getScreenCTM ? Math.hypot(each.getScreenCTM().a, each.getScreenCTM().b) : 1);
      return Math.min(...shown("td, svg text").map((each) => parseFloat(getComputedStyle(each).fontSize) * scale(each)));
    },

    /** Headings on another sheet than what they head. Columns break as sheets do, and can be measured. */
    partedHeadings([width, height]) {
      document.body.style.cssText = `width: ${width}px; height: ${height}px; columns: 1; column-fill: auto; gap: 0`;
      const sheet = (each) => Math.floor((each.getClientRects()[0].left + 1) / width);
      const first = (section) => section.querySelector("figure, tbody tr") ?? section.querySelector("p, li");
      return [
        ...all("section").map((each) => [each.querySelector("h2"), first(each)]),
        ...all("table").map((each) => [each.querySelector("th"), each.querySelector("td")]),
      ].filter(([heading, body]) => body && sheet(heading) !== sheet(body)).map(([heading]) => heading.textContent);
    },
  };
}
