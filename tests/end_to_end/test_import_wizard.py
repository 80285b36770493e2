from tests.system import follow, new_system, signed_in, text_of, whole

ORDERS = "Day;Machine;Job;Fitter\n02.01.2024;T1;NEW;Ann\n22.01.2024;T1;BRK;Bo\nsoon;T1;BRK;Bo\n"


def test_the_wizard_on_a_phone(tmp_path):
    (path := tmp_path / "orders.csv").write_text(ORDERS)
    with new_system(tmp_path) as system, system.serving() as server, signed_in(server) as page:

        def press(name):
            button = whole(page, f'.fl >> text="{name}"')
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
            page.screenshot(path=tmp_path / f"before {name}.png", full_page=True)
            follow(button)

        page.set_viewport_size({"width": 360, "height": 740})
        press("Import a file")
        page.set_input_files("[name=file]", path)
        press("Upload")
        page.get_by_label("Day", exact=True).select_option("date")
        page.get_by_label("Job", exact=True).select_option("event")
        page.get_by_label("Component type").fill("pump")
        press("Preview")
        page.get_by_label("Job: NEW").select_option("install")
        page.get_by_label("Job: BRK").select_option("failure")
        press("Preview")
        assert "1 row is invalid" in text_of(page, "#verdict")
        press("Import the valid rows only")
        page.get_by_text("The file is imported").wait_for()
        assert ",0,,20,1,failure," in system.run("lifetimes", "--type", "pump")
        press("Import 1")
        press("Undo this import")
        press("Yes, undo it")
        assert "The import is undone" in text_of(page, "#verdict")
