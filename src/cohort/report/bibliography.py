"""The works that methods texts cite."""

import re
from collections.abc import Sequence

_REFERENCES = {
    "bayes2021": "Bayés de Luna A, Fiol-Sala M, Martínez-Sellés M, Baranchuk A. Current ECG aspects "
    "of interatrial block. Hearts 2021;2:419-432.",
    "bazett1920": "Bazett HC. An analysis of the time-relations of electrocardiograms. "
    "Heart 1920;7:353-370.",
    "brown1974": "Brown MB, Forsythe AB. Robust tests for the equality of variances. "
    "J Am Stat Assoc 1974;69:364-367.",
    "chen2022": "Chen LY, et al. P wave parameters and indices: a critical appraisal of clinical "
    "utility, challenges, and future research. Circ Arrhythm Electrophysiol 2022;15:e010435.",
    "fridericia1920": "Fridericia LS. Die Systolendauer im Elektrokardiogramm bei normalen Menschen "
    "und bei Herzkranken. Acta Med Scand 1920;53:469-486.",
    "kalyakulina2020": "Kalyakulina AI, et al. LUDB: a new open-access validation tool for "
    "electrocardiogram delineation algorithms. IEEE Access 2020;8:186181-186190.",
    "morris1964": "Morris JJ, Estes EH, Whalen RE, Thompson HK, McIntosh HD. P-wave analysis in "
    "valvular heart disease. Circulation 1964;29:242-252.",
    "palomino2020": "Palomino Fernández D. Diseño y desarrollo de una plataforma para la predicción "
    "de fibrilación auricular a partir del procesado de señales de ECG. Master's thesis, "
    "Universitat Politècnica de València, 2020.",
    "wagner2020": "Wagner P, et al. PTB-XL, a large publicly available electrocardiography dataset. "
    "Sci Data 2020;7:154.",
    "bell2002": "Bell RM, McCaffrey DF. Bias reduction in standard errors for linear regression with "
    "multi-stage samples. Survey Methodology 2002;28:169-181.",
    "cox1972": "Cox DR. Regression models and life-tables. J R Stat Soc B 1972;34:187-220.",
    "grambsch1994": "Grambsch PM, Therneau TM. Proportional hazards tests and diagnostics based on "
    "weighted residuals. Biometrika 1994;81:515-526.",
    "kaplan1958": "Kaplan EL, Meier P. Nonparametric estimation from incomplete observations. "
    "J Am Stat Assoc 1958;53:457-481.",
    "seabold2010": "Seabold S, Perktold J. Statsmodels: econometric and statistical modeling with "
    "Python. Proceedings of the 9th Python in Science Conference 2010;92-96.",
    "benjamini1995": "Benjamini Y, Hochberg Y. Controlling the false discovery rate: a practical "
    "and powerful approach to multiple testing. J R Stat Soc B 1995;57:289-300.",
    "bland1986": "Bland JM, Altman DG. Statistical methods for assessing agreement between two "
    "methods of clinical measurement. Lancet 1986;1:307-310.",
    "botteron1995": "Botteron GW, Smith JM. A technique for measurement of the extent of spatial "
    "organization of atrial activation during atrial fibrillation in the intact human heart. "
    "IEEE Trans Biomed Eng 1995;42:579-586.",
    "colmenarez2016": "Colmenarez Castillo V. Reconocimiento de patrones de registros de "
    "electrocardiografía dinámica de Holter 24 horas. Thesis, Universidad Central de Venezuela, 2016.",
    "edenbrandt1988": "Edenbrandt L, Pahlm O. Vectorcardiogram synthesized from a 12-lead ECG: "
    "superiority of the inverse Dower matrix. J Electrocardiol 1988;21:361-367.",
    "faes2002": "Faes L, Nollo G, Antolini R, Gaita F, Ravelli F. A method for quantifying atrial "
    "fibrillation organization based on wave-morphology similarity. "
    "IEEE Trans Biomed Eng 2002;49:1504-1513.",
    "ghaffari2009": "Ghaffari A, Homaeinezhad MR, Akraminia M, Atarod M, Daevaeiha M. A robust "
    "wavelet-based multi-lead electrocardiogram delineation algorithm. "
    "Med Eng Phys 2009;31:1219-1227.",
    "goldberger2000": "Goldberger AL, et al. PhysioBank, PhysioToolkit, and PhysioNet. "
    "Circulation 2000;101:e215-e220.",
    "greenwald1986": "Greenwald SD. Development and analysis of a ventricular fibrillation "
    "detector. Master's thesis, Massachusetts Institute of Technology, 1986.",
    "lempel1976": "Lempel A, Ziv J. On the complexity of finite sequences. "
    "IEEE Trans Inf Theory 1976;22:75-81.",
    "lin1989": "Lin LI. A concordance correlation coefficient to evaluate reproducibility. "
    "Biometrics 1989;45:255-268.",
    "marin2020": "Marín Bautista R. Desarrollo de herramientas para la caracterización robusta de "
    "patologías cardíacas ventriculares. Bachelor's thesis, Universitat Politècnica de València, 2020.",
    "martinez2004": "Martínez JP, Almeida R, Olmos S, Rocha AP, Laguna P. A wavelet-based ECG "
    "delineator: evaluation on standard databases. IEEE Trans Biomed Eng 2004;51:570-581.",
    "martinez2010": "Martínez A, Alcaraz R, Rieta JJ. Application of the phasor transform for "
    "automatic delineation of single-lead ECG fiducial points. Physiol Meas 2010;31:1467-1485.",
    "milagro2014": "Milagro Serrano J. Análisis de regularidad morfológica de activaciones en señales "
    "EGM intracardiacas de pacientes con fibrilación auricular. Bachelor's thesis, Universidad de "
    "Zaragoza, 2014.",
    "molder2021": "Mölder F, et al. Sustainable data analysis with Snakemake. "
    "F1000Research 2021;10:33.",
    "moody1983": "Moody GB, Mark RG. A new method for detecting atrial fibrillation using R-R "
    "intervals. Comput Cardiol 1983;10:227-230.",
    "moody2001mitdb": "Moody GB, Mark RG. The impact of the MIT-BIH Arrhythmia Database. "
    "IEEE Eng Med Biol Mag 2001;20:45-50.",
    "moody2001": "Moody GB, Goldberger AL, McClennen S, Swiryn SP. Predicting the onset of "
    "paroxysmal atrial fibrillation: the Computers in Cardiology Challenge 2001. "
    "Comput Cardiol 2001;28:113-116.",
    "moreno2021": "Moreno Aramburu C. Predicción de la fibrilación auricular a través del "
    "análisis morfológico de la onda P. Master's thesis, Universidad de Zaragoza, 2021.",
    "nolle1986": "Nolle FM, Badura FK, Catlett JM, Bowser RW, Sketch MH. CREI-GARD, a new concept "
    "in computerized arrhythmia monitoring systems. Comput Cardiol 1986;13:515-518.",
    "pedregosa2011": "Pedregosa F, et al. Scikit-learn: machine learning in Python. "
    "J Mach Learn Res 2011;12:2825-2830.",
    "petrutiu2007": "Petrutiu S, Sahakian AV, Swiryn S. Abrupt changes in fibrillatory wave "
    "characteristics at the termination of paroxysmal atrial fibrillation in humans. "
    "Europace 2007;9:466-470.",
    "richman2000": "Richman JS, Moorman JR. Physiological time-series analysis using approximate "
    "entropy and sample entropy. Am J Physiol Heart Circ Physiol 2000;278:H2039-H2049.",
    "wang2021": "Wang X, Ma C, Zhang X, Gao H, Clifford GD, Liu C. Paroxysmal atrial fibrillation "
    "events detection from dynamic ECG recordings: the 4th China Physiological Signal Challenge "
    "2021. PhysioNet, 2021.",
    "pan1985": "Pan J, Tompkins WJ. A real-time QRS detection algorithm. "
    "IEEE Trans Biomed Eng 1985;32:230-236.",
    "vallat2018": "Vallat R. Pingouin: statistics in Python. J Open Source Softw 2018;3:1026.",
    "virtanen2020": "Virtanen P, et al. SciPy 1.0: fundamental algorithms for scientific "
    "computing in Python. Nat Methods 2020;17:261-272.",
}


def number_citations(paragraphs: Sequence[str]) -> tuple[list[str], list[str]]:
    """Replace each [@key] by its number; return the paragraphs and the works in that order."""
    citation = re.compile(rf"\[@({'|'.join(_REFERENCES)})\]")
    keys = list(dict.fromkeys(citation.findall(" ".join(paragraphs))))
    numbered = [citation.sub(lambda m: f"[{keys.index(m[1]) + 1}]", text) for text in paragraphs]
    return numbered, [_REFERENCES[key] for key in keys]
