"""What only a browser shows of photos. tests/end_to_end/test_phone.py runs it, on the server that it already has."""

from tests.fleet.photos.pictures import HEIC, shot
from tests.system import follow, shows_picture, text_of


def _choose(page, label, name, content):
    with page.expect_file_chooser() as chooser:
        page.get_by_label(label).tap()
    chooser.value.set_files({"name": name, "mimeType": "image/jpeg", "buffer": content})


def record_with_photos(page):
    """`page` shows a failure form. Leaves it on the receipt."""
    _choose(page, "Take a photo", "image.jpg", shot("red").read())
    page.reload()
    assert "Choose them again" in text_of(page, "main")

    _choose(page, "Take a photo", "image.jpg", shot("red").read())
    page.locator("[name=photos_kept]").wait_for(state="attached")
    _choose(page, "Choose photos", "IMG_1.HEIC", HEIC)
    page.get_by_text("it is a HEIC file").wait_for()

    # As a proxy that hangs up on a large request.
    def hang_up_on_files(route):
        route.abort() if b"filename" in route.request.post_data_buffer else route.continue_()

    page.route("**/ahead/", hang_up_on_files)
    _choose(page, "Choose photos", "large.jpg", shot("lime").read())
    page.get_by_text("did not take large.jpg").wait_for()

    # With no network for now, a photo stays in the form.
    page.route("**/ahead/", lambda route: route.abort())
    with page.expect_event("requestfailed", lambda request: b"filename" not in request.post_data_buffer):
        _choose(page, "Take a photo", "image.jpg", shot("blue").read())

    page.get_by_label("Other, or not sure").tap()
    page.get_by_label("Left as it is").tap()
    page.context.set_offline(True)
    page.get_by_role("button", name="Record").tap()
    page.get_by_text("there is no network").wait_for()
    page.context.set_offline(False)
    follow(page.get_by_role("button", name="Record"))
    receipt = text_of(page, "main")
    assert ("“IMG_1.HEIC” was not added" in receipt, "“large.jpg” was not added" in receipt) == (True, True)
    assert page.locator(".photo-grid img").count() == 2
    assert shows_picture(page, ".photo-grid li:last-child img")
