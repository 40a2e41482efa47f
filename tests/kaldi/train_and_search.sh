#!/usr/bin/env bash
# With Kaldi's programs alone: train an nnet2 and a chain model on the directories that
# tiny_system.py wrote, decode dev, and search its keywords.
# Usage: tests/kaldi/train_and_search.sh EXPERIMENT
set -euo pipefail
cd "$1"
lang=data/lang kws=data/dev/kws
mkdir -p exp/{mono,nnet2,chain}

for set in train dev; do
  extract-segments scp:data/$set/wav.scp data/$set/segments ark:- |
    compute-mfcc-feats --sample-frequency=8000 --use-energy=false --dither=0 ark:- ark:- |
    apply-cmvn-sliding --center=true --norm-vars=true ark:- \
      "ark,scp:$PWD/data/$set/feats.ark,data/$set/feats.scp"
done
train=scp:data/train/feats.scp dev=scp:data/dev/feats.scp
fstcompile --isymbols=$lang/phones.txt --osymbols=$lang/words.txt $lang/L.txt |
  fstarcsort --sort_type=olabel >$lang/L.fst
fstcompile --isymbols=$lang/words.txt --osymbols=$lang/words.txt $lang/G.txt >$lang/G.fst
transcripts-to-fsts ark:$kws/keywords.int ark:$kws/keywords.fsts

# make_graph DIR SELF_LOOP_SCALE
make_graph() {
  fsttablecompose $lang/L.fst $lang/G.fst | fstdeterminizestar --use-log=true |
    fstcomposecontext --context-size=1 --central-position=0 "$1/ilabels" | fstarcsort >"$1/CLG.fst"
  make-h-transducer "$1"/{ilabels,tree,final.mdl} | fsttablecompose - "$1/CLG.fst" |
    fstdeterminizestar --use-log=true | add-self-loops --self-loop-scale="$2" "$1/final.mdl" >"$1/HCLG.fst"
}

# search DIR SUBSAMPLING LMWT PENALTY
search() {
  local out=$1/decode_dev/kws_$3
  mkdir -p "$out"
  lattice-add-penalty --word-ins-penalty="$4" "ark:gunzip -c $1/decode_dev/lat.*.gz |" ark:- |
    lattice-align-words $lang/phones/word_boundary.int "$1/final.mdl" ark:- ark:- |
    lattice-scale --inv-acoustic-scale="$3" ark:- ark:- |
    lattice-to-kws-index --frame-subsampling-factor="$2" --max-silence-frames=50 ark:$kws/utter_id ark:- ark:- |
    kws-index-union --skip-optimization=true ark:- ark:- |
    kws-search --frame-subsampling-factor="$2" ark:- ark:$kws/keywords.fsts "ark,t:| gzip >$out/result.1.gz"
}

echo "== A monophone GMM, for alignments" >&2
dir=exp/mono
gmm-init-mono --shared-phones=$lang/phones/sets.int --train-feats=$train $lang/topo 13 $dir/{final.mdl,tree}
awk 'NR == FNR { id[$1] = $2; next } { for (i = 2; i <= NF; i++) $i = id[$i] } NR != FNR' \
  $lang/words.txt data/train/text | compile-train-graphs $dir/{tree,final.mdl} $lang/L.fst ark:- ark:$dir/graphs
align-equal-compiled ark:$dir/graphs $train ark:$dir/ali
for _ in {1..12}; do
  gmm-acc-stats-ali $dir/final.mdl $train ark:$dir/ali $dir/acc
  gmm-est --min-gaussian-occupancy=3 $dir/{final.mdl,acc,final.mdl}
  gmm-align-compiled --acoustic-scale=0.1 --self-loop-scale=0.1 --beam=20 $dir/final.mdl \
    ark:$dir/graphs $train ark:$dir/ali
done
make_graph $dir 0.1

echo "== An nnet2 model" >&2
dir=exp/nnet2
nnet-init - - <<CONFIG | nnet-am-init exp/mono/tree $lang/topo - $dir/0.mdl
SpliceComponent input-dim=13 left-context=2 right-context=2
AffineComponent input-dim=65 output-dim=40 learning-rate=0.002 param-stddev=0.1 bias-stddev=0
TanhComponent dim=40
AffineComponent input-dim=40 output-dim=36 learning-rate=0.002 param-stddev=0 bias-stddev=0
SoftmaxComponent dim=36
CONFIG
nnet-train-transitions $dir/0.mdl ark:exp/mono/ali $dir/final.mdl
ali-to-pdf exp/mono/final.mdl ark:exp/mono/ali ark:- | ali-to-post ark:- ark:- |
  nnet-get-egs --left-context=2 --right-context=2 $train ark:- ark:- | nnet-shuffle-egs ark:- ark:$dir/egs
for _ in {1..4}; do nnet-train-simple --minibatch-size=64 $dir/final.mdl ark:$dir/egs $dir/final.mdl; done
mkdir -p $dir/decode_dev
for job in 1 2; do
  mkdir -p data/dev/split2/$job
  split --number=l/$job/2 data/dev/feats.scp >data/dev/split2/$job/feats.scp
  nnet-latgen-faster --acoustic-scale=0.1 --beam=12 --lattice-beam=5 $dir/final.mdl exp/mono/HCLG.fst \
    scp:data/dev/split2/$job/feats.scp "ark:| gzip >$dir/decode_dev/lat.$job.gz"
done
search $dir 1 12 0.5

echo "== A chain model at 30 ms" >&2
dir=exp/chain
echo 3 >$dir/frame_subsampling_factor
gmm-init-mono --shared-phones=$lang/phones/sets.int $lang/chain_topo 13 $dir/{0.mdl,tree}
ali-to-phones exp/mono/final.mdl ark:exp/mono/ali ark:- |
  chain-est-phone-lm --ngram-order=2 --no-prune-ngram-order=2 ark:- $dir/phone_lm.fst
chain-make-den-fst $dir/{tree,0.mdl,phone_lm.fst,den.fst,normalization.fst}
ali-to-phones --write-lengths=true exp/mono/final.mdl ark:exp/mono/ali ark:- |
  chain-get-supervision --frame-subsampling-factor=3 $dir/{tree,0.mdl} ark:- ark:- |
  nnet3-chain-get-egs --num-frames=60 --frame-subsampling-factor=3 --left-context=3 --right-context=3 \
    $dir/normalization.fst $train ark:- ark:- |
  nnet3-chain-shuffle-egs ark:- ark:- | nnet3-chain-merge-egs --minibatch-size=8 ark:- ark:$dir/egs
nnet3-init - $dir/final.raw <<CONFIG
input-node name=input dim=13
component name=hidden type=AffineComponent input-dim=65 output-dim=40 learning-rate=0.002
component-node name=hidden component=hidden input=Append(Offset(input,-2),Offset(input,-1),input,Offset(input,1),Offset(input,2))
component name=tanh type=TanhComponent dim=40
component-node name=tanh component=tanh input=hidden
component name=top type=AffineComponent input-dim=40 output-dim=24 learning-rate=0.002 param-stddev=0
component-node name=top component=top input=tanh
output-node name=output input=top
component name=xent type=AffineComponent input-dim=40 output-dim=24 learning-rate=0.01 param-stddev=0
component-node name=xent component=xent input=tanh
component name=softmax type=LogSoftmaxComponent dim=24
component-node name=softmax component=softmax input=xent
output-node name=output-xent input=softmax
CONFIG
for _ in {1..6}; do
  nnet3-chain-train --use-gpu=no --xent-regularize=0.1 $dir/{final.raw,den.fst} ark:$dir/egs $dir/final.raw
done
nnet3-am-init $dir/{0.mdl,final.raw,final.mdl}
make_graph $dir 1.0
mkdir -p $dir/decode_dev
nnet3-latgen-faster --frame-subsampling-factor=3 --acoustic-scale=1.0 --beam=12 --lattice-beam=5 \
  $dir/{final.mdl,HCLG.fst} $dev ark:- |
  lattice-scale --acoustic-scale=10 ark:- "ark:| gzip >$dir/decode_dev/lat.1.gz"
search $dir 3 10 0
