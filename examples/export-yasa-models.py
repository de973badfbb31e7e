"""Writes YASA's trained classifiers as LightGBM text, for stageSleep. Run it once:

pip install yasa lightgbm
python export-yasa-models.py FOLDER
"""

import sys
from importlib.resources import files
from pathlib import Path

import joblib

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for path in sorted(Path(str(files("yasa") / "classifiers")).glob("clf_*.joblib")):
    classifier = joblib.load(path)
    if list(classifier.classes_) != ["N1", "N2", "N3", "R", "W"]:
        sys.exit(f"{path.name} has the classes {classifier.classes_}, which stageSleep does not expect.")
    # clf_eeg+eog_lgb_0.5.0.joblib becomes eeg+eog.txt.
    target = folder / f"{path.name.split('_')[1]}.txt"
    classifier.booster_.save_model(target)
    print(target)
