"""The works that methods texts cite."""

import re
from collections.abc import Sequence

_REFERENCES = {
    "benjamini1995": "Benjamini Y, Hochberg Y. Controlling the false discovery rate: a practical "
    "and powerful approach to multiple testing. J R Stat Soc B 1995;57:289-300.",
    "edenbrandt1988": "Edenbrandt L, Pahlm O. Vectorcardiogram synthesized from a 12-lead ECG: "
    "superiority of the inverse Dower matrix. J Electrocardiol 1988;21:361-367.",
    "ghaffari2009": "Ghaffari A, Homaeinezhad MR, Akraminia M, Atarod M, Daevaeiha M. A robust "
    "wavelet-based multi-lead electrocardiogram delineation algorithm. "
    "Med Eng Phys 2009;31:1219-1227.",
    "goldberger2000": "Goldberger AL, et al. PhysioBank, PhysioToolkit, and PhysioNet. "
    "Circulation 2000;101:e215-e220.",
    "martinez2004": "Martínez JP, Almeida R, Olmos S, Rocha AP, Laguna P. A wavelet-based ECG "
    "delineator: evaluation on standard databases. IEEE Trans Biomed Eng 2004;51:570-581.",
    "martinez2010": "Martínez A, Alcaraz R, Rieta JJ. Application of the phasor transform for "
    "automatic delineation of single-lead ECG fiducial points. Physiol Meas 2010;31:1467-1485.",
    "molder2021": "Mölder F, et al. Sustainable data analysis with Snakemake. "
    "F1000Research 2021;10:33.",
    "moody2001": "Moody GB, Goldberger AL, McClennen S, Swiryn SP. Predicting the onset of "
    "paroxysmal atrial fibrillation: the Computers in Cardiology Challenge 2001. "
    "Comput Cardiol 2001;28:113-116.",
    "moreno2021": "Moreno Aramburu C. Predicción de la fibrilación auricular a través del "
    "análisis morfológico de la onda P. Master's thesis, Universidad de Zaragoza, 2021.",
    "pan1985": "Pan J, Tompkins WJ. A real-time QRS detection algorithm. "
    "IEEE Trans Biomed Eng 1985;32:230-236.",
    "vallat2018": "Vallat R. Pingouin: statistics in Python. J Open Source Softw 2018;3:1026.",
    "virtanen2020": "Virtanen P, et al. SciPy 1.0: fundamental algorithms for scientific "
    "computing in Python. Nat Methods 2020;17:261-272.",
}


def reference(key: str) -> str:
    return _REFERENCES[key]


def number_citations(paragraphs: Sequence[str]) -> tuple[list[str], list[str]]:
    """Replace each [@key] by its number; return the paragraphs and the works in that order."""
    citation = re.compile(rf"\[@({'|'.join(_REFERENCES)})\]")
    keys = list(dict.fromkeys(citation.findall(" ".join(paragraphs))))
    numbered = [citation.sub(lambda m: f"[{keys.index(m[1]) + 1}]", text) for text in paragraphs]
    return numbered, [_REFERENCES[key] for key in keys]
