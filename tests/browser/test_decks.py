"""Every slide of every deck at 1280×720."""

import pytest
from probes import broken_images, maths_errors, raw_markup, try_controls, try_view

from book._tools import conventions

MIN_PICTURE_HEIGHT = 240

OVERFLOWS = """slide => [slide, ...slide.querySelectorAll("h2, .content, .content > *, pre")]
    .filter(part => part.getBoundingClientRect().bottom > 720.5
        || part.scrollWidth > part.clientWidth + 2
        || part.matches("section, .content") && part.scrollHeight > part.clientHeight + 2)
    .map(part => part.className || part.tagName)"""


@pytest.mark.parametrize("chapter", conventions.chapters(), ids=lambda path: path.stem)
def test_deck_works_offline_and_no_slide_overflows(tab, site, faults, chapter):
    tab.goto(f"{site}slides/index.html")
    tab.locator(f'a[href="{chapter.stem}.html"]').click()
    tab.wait_for_selector("body[data-ready]")
    assert tab.locator(".gel-panel").count() > 0, "the deck shows none of the chapter's panels"

    problems = []
    for slide in tab.locator(".slides > section").all():
        slide.wait_for()
        found = maths_errors(slide) + raw_markup(slide) + broken_images(slide)
        found += [f"{part} overflows" for part in slide.evaluate(OVERFLOWS)]
        for picture in slide.locator(".picture img").all():
            if picture.evaluate("image => image.clientHeight") < MIN_PICTURE_HEIGHT:
                found.append("the picture is squeezed")
        problems += [f"{slide.locator('h1, h2').inner_text()}: {problem}" for problem in found]
        for panel in slide.locator(".gel-panel").all():
            try_controls(panel)
        for view in slide.locator(".gel-view").all():
            try_view(view)
        tab.keyboard.press("ArrowRight")
    assert not problems, "\n".join(problems)
    assert faults == []
