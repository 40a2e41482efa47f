"""Generated speech that a real encoder can hear: eSpeak NG reading sentences of Swahili words."""

import ctypes
import json
import os
import random
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np

LANGUAGE = "sw"
RATE_HZ = 22050
WORDS = (
    *("mwalimu", "kitabu", "safari", "barabara", "samaki", "chakula", "hospitali", "daktari"),
    *("dirisha", "kalamu", "rafiki", "asubuhi", "baridi", "karatasi", "msichana", "familia"),
    *("sukari", "pilipili", "tafadhali", "jumamosi", "mashamba", "sufuria", "kijiko", "bahari"),
)
# No sentence of ``sentences`` has it.
NEW_WORD = "pikipiki"


def sentences(count, seed=0, length=5):
    rng = random.Random(seed)
    return [" ".join(rng.sample(WORDS, length)) for _ in range(count)]


def say(texts, voice=LANGUAGE):
    """Return float samples for each text. The library has one state, so it gets its own process."""
    printed = subprocess.check_output([sys.executable, __file__, voice, json.dumps(texts)])
    header, _, samples = printed.partition(b"\n")
    ends = np.cumsum(json.loads(header))[:-1]
    return np.split(np.frombuffer(samples, "<i2") / np.float32(32768), ends)


def write_wav(path, samples):
    """Write samples, or samples by channels."""
    samples = np.reshape(samples, (len(samples), -1))
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file, wave.open(file, "wb") as sound:
        sound.setparams((samples.shape[1], 2, RATE_HZ, 0, "NONE", ""))
        sound.writeframes((32767 * samples).astype("<i2").tobytes())
    return path


def write_transcribed(folder, texts, voice=LANGUAGE):
    """Write a recording and a transcript beside it for each text."""
    for number, (text, samples) in enumerate(zip(texts, say(texts, voice), strict=True)):
        write_wav(folder / f"take{number:03d}.wav", samples)
        Path(folder, f"take{number:03d}.txt").write_text(text, encoding="utf-8")
    return folder


def _synthesize(voice, texts):
    import espeakng_loader

    synchronous, utf_8, end_pause, rate, words_a_minute = 2, 1, 0x1000, 1, 150
    library, blocks = ctypes.CDLL(espeakng_loader.get_library_path()), []

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
    def receive(samples, count, _):
        if count > 0:
            blocks[-1] += ctypes.string_at(samples, 2 * count)
        return 0

    library.espeak_Initialize(synchronous, 0, os.fsencode(espeakng_loader.get_data_path()), 0)
    library.espeak_SetSynthCallback(receive)
    library.espeak_SetVoiceByName(voice.encode())
    library.espeak_SetParameter(rate, words_a_minute, 0)
    for text in map(str.encode, texts):
        blocks.append(bytes(RATE_HZ // 5 * 2))
        size = ctypes.c_size_t(len(text) + 1)
        library.espeak_Synth(text, size, 0, 1, 0, utf_8 | end_pause, None, None)
    header = json.dumps([len(block) // 2 for block in blocks]).encode()
    sys.stdout.buffer.write(b"".join([header, b"\n", *blocks]))


if __name__ == "__main__":
    _synthesize(sys.argv[1], json.loads(sys.argv[2]))
