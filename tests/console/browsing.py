"""What a person does in a browser."""

from pathlib import Path


def follow(tab, name):
    tab.get_by_role("link", name=name, exact=True).first.click()


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def fill(tab, texts):
    for label, text in texts.items():
        tab.get_by_label(label, exact=True).locator("visible=true").fill(text)


def saved(tab, control):
    with tab.expect_download() as download:
        control.click()
    return download.value.suggested_filename, Path(download.value.path())
