import pytest
from support import ROOT, cli

from rtwec.errors import InputError
from rtwec.telemetry.mqtt.broker import load_broker
from rtwec.telemetry.mqtt.outbox import MAX_WAITING, Outbox


def test_a_version_1_file_loads(monkeypatch):
    monkeypatch.setenv("RTWEC_MQTT_PASSWORD", "sesame")
    broker = load_broker(str(ROOT / "tests/samples/v1/mqtt.toml"))
    assert (broker.url, broker.file.rate) == ("mqtts://127.0.0.1:8883/lab/rig1", 5)
    assert broker.password == "sesame" and "sesame" not in repr(broker)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("mqtt://lab", "mqtt://lab:1883/rtwec"),
        ("mqtts://me@lab/a/b/", "mqtts://lab:8883/a/b"),
        ("mqtt://[::1]:9", "mqtt://[::1]:9/rtwec"),
    ],
)
def test_a_url_has_defaults_and_takes_no_commands(given, meant):
    broker = load_broker(given)
    assert broker.url == meant and not broker.file.commands


@pytest.mark.parametrize(
    ("given", "told"),
    [
        ("mqtt://me:sesame@lab", "RTWEC_MQTT_PASSWORD"),
        ("me:sesame@lab", "RTWEC_MQTT_PASSWORD"),
        ("mqtt://me:sesame", "port"),
        ("mqtt://lab?password=sesame", "neither"),
        ("http://lab", "neither"),
        ("mqtt://", "host"),
        ("mqtt://lab:0", "port"),
        ("mqtt://lab/a/+", "prefix"),
        ("absent.toml", "no such file"),
    ],
)
def test_a_bad_url_is_refused_without_repeating_a_password(given, told):
    with pytest.raises(InputError, match=told) as caught:
        load_broker(given)
    assert "sesame" not in str(caught.value)


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ('password = "sesame"', 'did you mean "password_file"'),
        ('password_file = "sesame"', "first line is the password"),
        ("rate = 500", "rate"),
        ('prefix = "a/#"', "prefix"),
        ('tls.ca_file = "b.toml"', "PEM"),
        ('tls.certificate = "b.toml"', "PEM"),
        ('tls.key = "b.toml"', "needs its certificate"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, line, told):
    (tmp_path / "b.toml").write_text(f'version = 1\nhost = "lab"\nuser = "me"\n{line}\n')
    with pytest.raises(InputError, match=f"b.toml, line 4: .*{told}") as caught:
        load_broker(str(tmp_path / "b.toml"))
    assert "sesame" not in str(caught.value).replace(str(tmp_path), "")


def test_a_bad_broker_stops_the_run_before_it_starts(tmp_path):
    done = cli("run iswec-regular --mqtt mqtt://me:sesame@127.0.0.1 --out r", tmp_path)
    assert done.returncode == 2 and "RTWEC_MQTT_PASSWORD" in done.stderr
    assert "sesame" not in done.stderr and not (tmp_path / "r/summary.json").exists()


def test_without_a_broker_only_the_newest_events_are_kept():
    outbox = Outbox({"id": "a", "name": "b"}, 10)
    for number in range(3 * MAX_WAITING):
        outbox.event({"kind": "note", "text": number})
    assert [e["text"] for _, e in outbox.waiting] == list(range(2 * MAX_WAITING, 3 * MAX_WAITING))
