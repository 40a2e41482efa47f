#!/usr/bin/env -S bash -c '. "$(dirname "$0")/../path.sh" && exec python "$0" "$@"'
"""Save the CTC outputs of facebook/wav2vec2-base-960h for a data directory, with its tokens.

It shows all that a CTC model must hand over: an .npy of logits for each utterance, and vocab.json.

Example: local/wav2vec2_posteriors.py data/english/source/eval data/english/logits/eval
"""

from pathlib import Path

import numpy as np

from postkws import cli
from postkws.corpus.reading import read_source
from postkws.formats.audio.recording import open_recording
from postkws.progress import reporting
from postkws.store import replacing, write_json

MODEL = "facebook/wav2vec2-base-960h"
REVISION = "22aad52d435eb6dbaf354bdad9b0da84ce7d6156"
RATE_HZ = 16000


def main() -> None:
    parser = cli.Parser(__doc__)
    parser.add_argument("data_dir", type=Path, help="of whole files")
    parser.add_argument("out_dir", type=Path, help="files that are already there are kept")
    args = parser.parse_args()
    import torch  # from utils/install.sh ctc
    from transformers import Wav2Vec2ForCTC, Wav2Vec2Processor

    processor = Wav2Vec2Processor.from_pretrained(MODEL, revision=REVISION)
    model = Wav2Vec2ForCTC.from_pretrained(MODEL, revision=REVISION, use_safetensors=True)
    args.out_dir.mkdir(parents=True, exist_ok=True)
    write_json(args.out_dir / "vocab.json", processor.tokenizer.get_vocab())
    utterances = read_source(args.data_dir)
    with reporting("wav2vec2") as show, torch.inference_mode():
        for number, utterance in enumerate(utterances):
            show(number / len(utterances))
            path = args.out_dir / f"{utterance.name}.npy"
            if path.exists():
                continue
            with open_recording(utterance.audio) as recording:
                samples = np.concatenate([*recording.blocks(0, recording.duration_s, RATE_HZ)])
            inputs = processor(audio=samples, sampling_rate=RATE_HZ, return_tensors="pt")
            with replacing(path) as partial, partial.open("wb") as stream:
                np.save(stream, model(inputs.input_values).logits[0].numpy())


if __name__ == "__main__":
    cli.run(main)
