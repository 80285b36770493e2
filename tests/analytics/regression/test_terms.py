from analytics.regression.terms import Part, Term, parse_terms


def test_a_column_with_a_heading_of_two_lines_can_be_transformed():
    name = "load\n(kN)"
    terms = parse_terms([f"log({name})^2", f"boxcox({name},0.5)"], [name])
    assert terms == (Term((Part(name, "log", power=2),)), Term((Part(name, "boxcox", 0.5),)))
