import csv
from pathlib import Path

from tests.system import follow, new_system, signed_in, text_of, whole

ORDERS = Path(__file__).parents[2] / "docs" / "examples" / "work-orders.csv"
COLUMNS = {
    "Closed": "Date of the event, or start of an outage",
    "Unit no.": "Asset: the machine or vehicle",
    "Location": "Position on the asset",
    "Job": "Event: what was done, or a job code",
}
WORDS = {
    "NEW": "a part was fitted",
    "BRK": "replaced after a failure",
    "PLAN": "replaced as planned, still working",
    "LUBE": "other work: skip the row",
}
# Days between the file's dates, and from the last in each position to 2024-01-01; and whether the pump failed.
LIVES = [(20, 0), (93, 0), (186, 0), (249, 1), (281, 0), (290, 1), (298, 1), (623, 1)]


def test_the_example_export_through_the_wizard_on_a_phone(tmp_path):
    with new_system(tmp_path) as system, system.serving() as server, signed_in(server) as page:

        def control(name):
            found = whole(page, f'.fl >> text="{name}"')
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
            page.screenshot(path=tmp_path / f"before {name}.png", full_page=True)
            return found

        def press_twice(name):
            """As a double click does when the first reply is too late to be shown."""
            button = control(name)
            button.evaluate(
                "b => fetch(b.form.action, {method: 'POST', body: new FormData(b.form, b), redirect: 'manual'})"
            )
            follow(button)

        page.set_viewport_size({"width": 360, "height": 740})
        follow(control("Import a file"))
        page.set_input_files("[name=file]", ORDERS)
        press_twice("Upload")
        whole(page, "[name=save_as]").fill("Orders")
        for heading, use in COLUMNS.items():
            page.get_by_label(heading, exact=True).select_option(label=use)
        for word, meaning in WORDS.items():
            page.get_by_label(f"{word} means").select_option(label=meaning)
        page.get_by_label("Cause", exact=True).select_option(label="Failure mode")
        page.get_by_label("Cost EUR").select_option(label="Cost")
        page.get_by_label("Ignore all other columns").check()
        page.get_by_label("Component type").fill("pump")
        press_twice("Preview")
        assert "1 row is invalid" in text_of(page, "#verdict")
        assert [text_of(page, name).split()[0] for name in ("#failures", "#planned")] == ["4", "1"]
        assert "Columns not used: Planner." in text_of(page, ".fl")
        press_twice("Import the valid rows only")
        page.get_by_text("The file is imported").wait_for()

        follow(control("Import 1"))
        with page.expect_download() as rejects:
            whole(page, "text=its 1 rejected row").click()
        (mended := tmp_path / "mended.csv").write_bytes(rejects.value.path().read_bytes().replace(b"31.09", b"30.09"))
        page.goto(f"{server.address}admin/importing/importjob/add/")
        page.set_input_files("[name=file]", mended)
        page.get_by_label("Saved mapping").select_option(label="Orders")
        follow(page.locator('.fl >> text="Upload"'))
        follow(whole(page, '.fl >> text="Preview"'))
        follow(control("Import"))
        page.get_by_text("The file is imported").wait_for()
        rows = csv.DictReader(system.run("lifetimes", "--type", "pump", "--as-of", "2024-01-01").splitlines())
        assert sorted((float(row["time"]), int(row["event"])) for row in rows) == LIVES

        follow(control("Import 2"))
        follow(control("Undo this import"))
        press_twice("Yes, undo it")
        assert "The import is undone" in text_of(page, "#verdict")
        assert system.sql("SELECT step FROM importing_importjob ORDER BY id") == [("import",), ("import",), ("undo",)]
