# shellcheck shell=bash disable=SC2034
# The job runner of every parallel stage. Kaldi's own cmd.sh can take this file's place.
# See docs/cluster.md.
cmd="utils/run.py"
# cmd="utils/slurm.py --mem 2G"
