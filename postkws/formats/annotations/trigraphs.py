"""Praat's way of typing a phonetic letter: a backslash and two characters, as ``\\ng`` for ŋ."""

import re

# Each item is two characters and the letter that Praat 6.1 converts them to.
_CODES = """
    '1ˈ '2ˌ '^\u0301 +v\u031f -^\u0304 -v\u0320 .fˑ 0^\u030a 0v\u0325 3v\u0339 9-ʢ 9eʕ :^\u0308
    :fː :v\u0324 ?-ʡ ?gʔ A"Ä A'Á A;Ą A^Â A`À AeÆ AlΑ AoÅ A~Ã BeΒ C'Ć C,Ç C<Č CiΧ D-Đ D<Ď DeΔ
    Dv\u033b E"Ë E'É E;Ę E<Ě E^Ê E`È EpΕ EtΗ FIﬁ FLﬂ FiΦ G<Ǧ G^ʛ GaΓ I"Ï I'Í I^Î I`Ì IoΙ KaΚ L/Ł
    LaΛ MuΜ N'Ń N<Ň N^\u0306 NuΝ Nv\u032a N~Ñ O"Ö O'Ó O.ʘ O/Ø O:Ő O^Ô O`Ò Oeɶ OmΩ OnΟ O~Õ PiΠ PsΨ
    R<Ř RoΡ S'Ś S<Š SiΣ T(\u0318 T)\u0319 T<Ť T^\u031d TaΤ TeΘ ThÞ Tv\u031e U"Ü U'Ú U:Ű U^Û U`Ù
    UoŮ UpΥ Uv\u033a XiΞ Y"Ÿ Y'Ý Z!Ż Z'Ź Z<Ž ZeΖ ^9ˁ ^?ˀ ^Gᶭ ^Hʱ ^Mᵚ ^Nᵑ ^Yᶣ ^^\u0302 ^fᶠ ^gˠ ^hʰ
    ^jʲ ^lˡ ^mᵐ ^nⁿ ^sˢ ^wʷ ^xˣ ^yʸ `^\u0300 a"ä a'á a;ą a^â a_ª a`à abɒ aeæ alα aoå apʼ asɑ atɐ
    ayɒ a~ã b^ɓ bcʙ beβ bfβ c'ć c,ç c<č ccɕ cfχ ciχ cn\u031a ctɔ cv\u031c d-đ d.ɖ d<ď d^ɗ deδ dhð
    e"ë e'é e-ɘ e;ę e<ě e^ê e`è efɛ epε erɜ etη f.ɽ f2ϕ fdƒ ffɸ fhɾ fiφ g<ǧ g^ɠ gaγ gcɢ gfɣ gsɡ
    h-ħ h^ɦ hcʜ hjɧ hr˞ hsʊ htɥ i"ï i'í i-ɨ i^î i`ì icɪ idɿ ioι irʅ j-ɟ j^ʄ jcʝ kaκ kbɞ l-ɬ l.ɭ
    l/ł laλ lcʟ li\u0361 lzɮ l~ɫ mjɱ mlɰ mtɯ muμ n'ń n.ɳ n<ň ncɴ ngŋ njɲ nuν nv\u032f n~ñ o"ö o'ó
    o-ɵ o/ø o2ϖ o:ő o^ô o_º o`ò oeœ omω onο o~õ piπ psψ r.ɻ r<ř rcʀ rhɤ riʁ rlɺ roρ rtɹ s'ś s.ʂ
    s2ς s<š shʃ siσ srɚ ssß swə t.ʈ t2ϑ t<ť tSʧ taτ teθ tfθ thþ tsʦ u"ü u'ú u-ʉ u:ű u^û u`ù uoů
    upυ v^\u030c vsʋ vtʌ wtʍ xiξ y"ÿ y'ý ycʏ ytʎ z!ż z'ź z.ʐ z<ž zcʑ zeζ zhʒ |-ǂ |1ǀ |2ǁ |v\u0329
    ~<\u0334 ~^\u0303 ~v\u0330
"""
_LETTERS = {item[:2]: item[2:] for item in _CODES.split()}


def from_trigraphs(text: str) -> str:
    """Return text in Unicode. What is no code of a letter stays as it is."""
    return re.sub(r"\\([^\\]{2})", lambda code: _LETTERS.get(code[1], code[0]), text)
