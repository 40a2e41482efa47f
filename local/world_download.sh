#!/usr/bin/env bash
# Get the public speech on which the universal head is trained and measured: about 2 GB.
# Usage: local/world_download.sh DOWNLOAD_DIR [ORIGIN]
# ORIGIN stands in place of https://github.com, and may be a folder of OWNER/NAME clones.
set -euo pipefail

directory=${1:?usage: $0 DOWNLOAD_DIR [ORIGIN]} origin=${2:-https://github.com}

# get NAME REPOSITORY COMMIT PATTERN...
get() { "$(dirname "$0")/git_download.sh" "$directory/$1" "$origin/$2" "${@:3}"; }

# multicast LANGUAGE COMMIT TEXT...
multicast() {
  local text patterns=(/README.md /cldf/utterances.csv)
  for text in "${@:3}"; do patterns+=("/cldf/media/mc_$1_$text.mp3"); done
  get "$1" "Multi-CAST/mc$1" "$2" "${patterns[@]}"
}

# Left out: fa, which an eval set has; kab, mn, rw, ta, tr and vi, which are kept for later
# tests; and ja, th and zh, which are written without spaces.
languages=(ab ar as br ca cnh cs cv cy de dv el en eo es et eu "fi" fr fy-NL ga-IE hi hsb hu ia id it
  ka ky lg lt lv mt nl or pa-IN pl pt rm-sursilv rm-vallader ro ru sah sl sv-SE tt)
patterns=()
for language in "${languages[@]}"; do patterns+=("/$language/"); done
get commonvoice omnilingo/rsample-100-cv-corpus-6.1-2020-12-11 \
  6785f863fec9770151abfe50a5e3e3787fd20ba2 "${patterns[@]}"

# The lists name the recordings of under 4 MiB.
multicast persian 4e84800521deb3476f7da811b3ee398170b9c0d6 g1-f-{01,02,05,07,08,10,11,12,14} \
  g1-m-{03,04,06,13} g2-f-{01..07} g2-m-{08..15}
multicast nafsan 85c4740d6ac0940692f00de297302c9e18ffbcd5 lelep lisau litog maal nmatu taapes tafra
multicast arta 086f4498578f6961880e6794a16abcd57dd127d9 alisiya husband marry
multicast sanzhi 53063f36af15addc50655c096ba48c62bd46ce65 bazhuk tape
multicast matukar 1c5672994005d1f169c49fa95a93ecb913a90a83 fishing kadagoi

patterns=(/README.md /TextGrid/ "/Model Optimization Pipeline/test_set/wav/SM_FF_SANTUBONG_005.wav")
for name in FF_{CENGKEK_00{1,2},IKANPATIN_001,INTRO_001,JENGKEK_001,JENGKET_002,LIAU_001} \
  FF_{NAITBELON_001,PAKPANDIR_00{1,2},PANDIRSEREMBAN_001,SANTUBONG_003,SEREMBAN_003} \
  MF_{LASTIK_001,MOBILELEGENDS_001,SEREMBAN_004}; do
  patterns+=("/wav/SM_$name.wav")
done
get sarawak sarahjuan/sarawakmalay 4caa110fa8daebf3d6d18d2c5f5cfda23e97b10d "${patterns[@]}"

get calls1 cristinagrs/call-center-speechASR-gpt-oss 600a46b29e47d9cb287842c3fd34e73797235995 \
  /dataset/{audio,transcript}/
get calls2 dev-sanidhya/BPO-Demo 83ab45f9417d326412b8f46fc5fab82b19643d66 \
  /demo-data/harper-valley/{audio,transcript}/
get kichwa ctaguchi/killkan 55ddc6743fdb7f0569a7fcdd65176fb1a3a9751f \
  /README.md "/data/Chapter*/[0-9]*/[0-9]*."{eaf,mp4}

# Hours of read speech, each by one reader.
get swahili CateGitau/Swahili-Speech 3f51a8d096f68e3df8ad80a8145cca6f41e21800 \
  /data/{raw_text_file.txt,records/}
get yoruba ogunlao/yoruba_speech_project 7000026c1a603bc9765ea95f46d29abfcd6cd3d1 \
  /data/{raw_text_file.txt,records/}
get pidgin1 BlessingBassey/AMMI-Speech-Lig-Aikuma db596b42cb993bcab48a0ebcc5f32caa26148c08 \
  /project/raw_text_file.txt "/project/records/*/*_pcm_*"
get pidgin2 KANUBALAD/Lik-Aikuma_dataCollection 14f8e1387c9c4655bbb087c20ca6a9bf72fb244d \
  /Pidgin_Recordings/data/{raw_text_file.txt,records/}
