import shlex

import numpy as np
import pytest
import soundfile

from postkws.corpus.sets import DATA, audio_channels, load_utterances, prepare_data
from postkws.errors import InputError
from postkws.formats.audio.recording import open_recording
from postkws.formats.nist.ecf import Excerpt, read_ecf, write_ecf
from postkws.hits import Track
from tests.helpers import POSTKWS, run, write


def tones(path, rate_hz=8000, frequencies_hz=(440,), **options):
    times_s = np.arange(2 * rate_hz)[:, None] / rate_hz
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, 0.5 * np.sin(2 * np.pi * times_s * frequencies_hz), rate_hz, **options)
    return path


def pitch_hz(source, channel=None):
    with open_recording(str(source), channel) as recording:
        samples = np.concatenate(list(recording.blocks(0.5, 1.5, 16000)))
    assert len(samples) == 16000
    return np.abs(np.fft.rfft(samples)).argmax()


@pytest.mark.parametrize("rate_hz", [8000, 44100])
def test_audio_at_any_rate_from_a_path_with_spaces_or_a_command(tmp_path, rate_hz):
    path = tones(tmp_path / "my files" / "a $(b).wav", rate_hz)
    quoted = shlex.quote(str(path))
    for source in (path, f"cat {quoted} |", f"/absent/sox {quoted} -r 8000 -t wav - downsample |"):
        assert pitch_hz(source) == 440


def test_sphere_is_read_without_sph2pipe(tmp_path):
    path = tones(tmp_path / "a.sph", frequencies_hz=(440, 900), format="NIST", subtype="ULAW")
    assert pitch_hz(f"/absent/sph2pipe -f wav -p -c 2 {path} |") == 900
    with pytest.raises(InputError, match="failed with status 127"):
        pitch_hz(f"/absent/sox {path} -t wav - speed 0.9 |")


def test_two_sides_of_one_stereo_file(tmp_path):
    path = tones(tmp_path / "call.wav", frequencies_hz=(440, 900))
    write(tmp_path / "in/wav.scp", f"a {path}\nb {path}\n")
    write(tmp_path / "in/reco2file_and_channel", "a call.1 A\nb call.1 B\n")
    write(tmp_path / "in/segments", "u b 0.5 -1\nv a 0 1\n")
    prepare_data(tmp_path / "in", tmp_path / "out")
    channels = audio_channels(load_utterances(tmp_path / "out"))
    assert [pitch_hz(path, channels[side]) for side in "ab"] == [440, 900]
    assert [e[:3] for e in read_ecf(tmp_path / "out/ecf.xml")] == [
        (("call.1", "1"), 0, 1),
        (("call.1", "2"), 0, 2),
    ]


def test_folder_of_audio_with_a_transcript_file(tmp_path):
    tones(tmp_path / "in/one two.wav")
    tones(tmp_path / "in/deep/three.flac")
    write(tmp_path / "in/text", "one_two hello\nthree.flac there\n")
    prepare_data(tmp_path / "in", tmp_path / "out")
    found = [(u.name, u.text, u.end_s) for u in load_utterances(tmp_path / "out")]
    assert found == [("deep-three", "there", 2), ("one_two", "hello", 2)]
    assert len(read_ecf(tmp_path / "out/ecf.xml")) == 2


def test_all_faults_of_a_data_directory_come_at_once(tmp_path):
    write(tmp_path / "in/wav.scp", "r r.wav\n")
    write(tmp_path / "in/segments", "a r 2 1\nb r 0 1,5\nc q 0 1\n")
    write(tmp_path / "in/text", "a x\nb x\nd x\n")
    with pytest.raises(InputError) as error:
        prepare_data(tmp_path / "in", tmp_path / "out")
    faults = (
        "ends before it starts",
        "'1,5' is not a number",
        "'q' has no entry",
        "lacks c",
        "d not in",
    )
    assert all(fault in str(error.value) for fault in faults)


def test_changed_audio_changes_the_digest(tmp_path):
    markers = []
    for frequency_hz in (440, 441):
        prepare_data(
            tones(tmp_path / "in/a.wav", frequencies_hz=(frequency_hz,)).parent, tmp_path / "out"
        )
        markers.append(DATA.open(tmp_path / "out").digest)
    assert markers[0] != markers[1]


def test_audio_that_just_overhangs_its_ecf_is_trimmed(tmp_path):
    write_ecf(tmp_path / "ecf.xml", [Excerpt(Track("a", "1"), 0, 1.995)], "")
    prepare_data(tones(tmp_path / "in/a.wav").parent, tmp_path / "out", ecf=tmp_path / "ecf.xml")
    assert load_utterances(tmp_path / "out")[0].end_s == 1.995


def test_the_command_runs_no_command_of_a_wav_scp_unless_told_to(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(8000), 8000)
    write(tmp_path / "in/wav.scp", f"a touch {tmp_path}/ran; cat {tmp_path}/a.wav |\n")
    write(tmp_path / "in/text", "a word\n")
    training = *POSTKWS, "train", tmp_path / "in", tmp_path / "model"
    assert "wav.scp: 'a' is a command" in run(*training, check=False).stderr
    assert not (tmp_path / "ran").exists()
    assert "has 1 s of speech" in run(*training, "--run-commands", check=False).stderr
    assert (tmp_path / "ran").exists()
