"""Bad input gives exit status 2 and one line that names the key, and touches no file."""

import pytest

CROSSED = "{shape='polygon', points=[[0, 0], [600, 100], [600, 50], [100, 200]]}"
HUGE = "{start=1, stop=2, num=1000000}"


def assert_refused(result, folder, *words):
    assert result.returncode == 2
    assert result.stdout == ""
    assert len(result.stderr.splitlines()) == 1
    assert all(word in result.stderr for word in words), result.stderr
    assert [path.name for path in folder.iterdir()] == ["job.toml"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["grating.perod=5"], ["grating.perod", "'period'"]),
        (["ligth.theta=5"], ["ligth", "'light'"]),
        (["grating.profile={shape='sine'}"], ["grating.profile.depth", "missing"]),
        (["grating.profile.shape=sin"], ["grating.profile.shape", "'sine'"]),
        (["grating.profile=sine"], ["grating.profile", "table"]),
        (["grating=1"], ["grating", "table"]),
        (["grating.period=5 eV"], ["grating.period", "'eV'"]),
        (["grating.period=1,5 um"], ["grating.period", "comma"]),
        (["grating.period=0 /mm"], ["grating.period", "positive"]),
        (["grating.period=-5"], ["grating.period", "positive"]),
        (["grating.period=true"], ["grating.period"]),
        (["grating.period=[1, 2]"], ["grating.period", "values"]),
        (["grating.period=1" + "0" * 400], ["grating.period"]),
        (["grating.period.x=1"], ["grating.period.x"]),
        (["grating.profile.depth=-1"], ["grating.profile.depth"]),
        (["grating.profile.depth=1e300"], ["grating.profile.depth"]),
        ([f"grating.profile={CROSSED}"], ["grating.profile.points", "crosses"]),
        (["light.wavelength=nan"], ["light.wavelength", "finite"]),
        (["light.energy=0"], ["light.energy", "positive"]),
        (["light.theta=90"], ["light.theta"]),
        (["light.grazing=0"], ["light.grazing"]),
        (["light.phi=-90"], ["light.phi"]),
        (["light.theta=[]"], ["light.theta"]),
        (["light.theta=[0, 'x']"], ["light.theta.1"]),
        (["light.theta={start=0, stop=100, num=11}"], ["light.theta", "point 9"]),
        (["light.theta={start=0, stop=1, num=2.5}"], ["light.theta.num"]),
        (["light.theta={start=0, stop=1, nun=2}"], ["light.theta.nun", "'num'"]),
        (["light.theta={start=0, stop=1, num=100000000000}"], ["light.theta.num"]),
        ([f"light.theta={HUGE}", f"light.phi={HUGE}"], ["light.theta", "light.phi", "limit"]),
        (["light.polarization=['TE', 'circular']"], ["light.polarization.1"]),
        (["light.polarization={delta=100}"], ["light.polarization.0.delta"]),
        (["grating.substrate={n=[1.5, -0.1]}"], ["grating.substrate.n", "gain"]),
        (["grating.substrate={n=1.5, eps=2}"], ["grating.substrate"]),
        (["grating.substrate=Ru"], ["grating.substrate", "Henke", "energy"]),
        (["grating.substrate=Unobtainium"], ["grating.substrate"]),
        (["grating.cover={n=[1, 0.1]}"], ["grating.cover", "lossless"]),
        (["solver.tolerance=0"], ["solver.tolerance"]),
        (["solver.method=fem"], ["solver.method"]),
        (["solver.points=5000000"], ["solver.points", "memory"]),
        (["grating.period=1 m", "grating.profile.depth=1 m"], ["grating.period", "memory"]),
        (["output.orders=[3, -3]"], ["output.orders"]),
        (["output.orders=3"], ["output.orders"]),
        (["output.orders=[-400000, 400000]", f"light.theta={HUGE}"], ["job.h5", "disk"]),
        (["tolerance"], ["--set"]),
        (["solver.ranks_per_solve=0"], ["solver.ranks_per_solve"]),
        (["solver.ranks_per_solve=true"], ["solver.ranks_per_solve"]),
        (["solver.linear_solver=lu"], ["solver.linear_solver"]),
        (["solver.petsc_options=gmres"], ["solver.petsc_options"]),
        (["light.theta=" + "[" * 5000], ["light.theta", "nested"]),
    ],
)
def test_bad_values(cli, job_file, settings, words):
    result = cli("run", job_file, *(f"--set={setting}" for setting in settings))
    assert_refused(result, job_file.parent, *words)


@pytest.mark.parametrize("setting", ["solver.terms=3", "solver.approximation=fresnel"])
def test_keys_of_mim_are_refused_with_another_method(cli, job_file, setting):
    assert_refused(cli("check", job_file, "--set", setting), job_file.parent, setting.split("=")[0], "mim")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("period = 1000", "", ["grating.period", "missing"]),
        ("theta = 10", "", ["light.theta", "grazing"]),
        ("theta = 10", "theta = 10\nenergy = 2", ["light.energy", "wavelength"]),
        ("period = 1000", "period = 1 um", ["line 4", "quotes"]),
        ("period = 1000", "period = 1000,5", ["line 4", "comma"]),
        ('"sine"', "“sine”", ["line 5", "typographic"]),
        ("period = 1000", "period = " + "[" * 100000, ["line 4", "nested"]),
        ("period = 1000", "a." * 100000 + "a = 1", ["line 4", "nested"]),
    ],
    ids=range(8),
)
def test_bad_files(cli, job_file, old, new, words):
    job_file.write_text(job_file.read_text().replace(old, new), encoding="utf-8")
    assert_refused(cli("run", job_file), job_file.parent, *words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "absent.toml"], ["absent.toml"]),
        (["run", "."], ["directory"]),
        (["run", "job.toml", "-o", "absent/out.h5"], ["absent/out.h5"]),
        (["run", "job.toml", "-o", ".", "--overwrite"], ["regular file"]),
        (["run", "job.toml", "-o", "job.toml", "--overwrite"], ["job file itself"]),
        (["show", "absent.h5"], ["absent.h5"]),
        (["show", "job.toml"], ["not a result file"]),
    ],
)
def test_bad_paths(cli, job_file, arguments, words):
    before = job_file.read_bytes()
    assert_refused(cli(*arguments), job_file.parent, *words)
    assert job_file.read_bytes() == before
