import json

import pytest

from spinlab.cli import main


def test_json_has_the_reference_values(capsys):
    main(["theory", "-n", "2", "-D", "15", "--energy", "0,0111", "--beta-fd", "1e2", "--json"])
    values = json.loads(capsys.readouterr().out)
    expected = {"T_c": 0.4700832452, "energy_c": 0.1175208113, "T": 0.422574, "m": 0.428502}
    assert {key: values[key] for key in expected} == pytest.approx(expected, abs=1e-6)
    assert values["growth_rate"] == pytest.approx(0.90480, abs=1e-5)


def test_a_temperature_too_cold_for_a_band_has_no_growth_rate(capsys):
    main(["theory", "-T", "0.001"])
    assert "growth rate Ω               does not apply" in capsys.readouterr().out


def test_a_field_marks_what_does_not_hold_in_it(capsys):
    main(["theory", "-T", "0.6", "--field", "-0.05"])
    lines = capsys.readouterr().out.splitlines()
    marked = [line[:28].split()[-1] for line in lines if line.endswith("does not hold in a field")]
    assert marked == ["T_c", "ε_c", "ε*", "waterbag", "Ω", "expansion"]
    main(["theory", "-T", "0.6", "--field", "-0.05", "--json"])
    values = json.loads(capsys.readouterr().out)
    assert values["T_c"] is values["growth_rate"] is None
    assert values["mx"] == -values["m"] < -0.1


@pytest.mark.parametrize("flags", [["-n", "9"], ["-D", "1,000"], ["--energy", "5"], ["--nonsense"]])
def test_a_refusal_is_one_line_and_status_2(flags, capsys):
    with pytest.raises(SystemExit) as ending:
        main(["theory", *flags])
    assert ending.value.code == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_N_gives_the_equilibrium_of_that_many_spins(capsys):
    main(["theory", "-T", "0.44", "-N", "50"])
    lines = {line[:28].strip(): line[28:] for line in capsys.readouterr().out.splitlines()}
    assert [lines[key] for key in ("equilibrium m", "energy ε", "heat capacity")] == [
        "0.455838",
        "0.111886",
        "1.53082",
    ]
    main(["theory", "-T", "0.44", "--json"])
    assert json.loads(capsys.readouterr().out)["susceptibility"] == "inf"
