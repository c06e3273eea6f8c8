"""The files of a result folder, and the version of their format."""

FORMAT = 3  # of the model; 2 had no bodies or lessons, and 1 no finished surface
RESULT_FORMAT = 1  # of result.json, which has only gained keys

RESULT = "result.json"
MODEL = "model.safetensors"
FIELDS = "fields.vtu"
SURFACE = "design.stl"
PICTURE = "design.png"
REPORT = "report.html"
CHECKPOINT = "checkpoint.safetensors"
VERIFY_FIELDS = "verify.vtu"
VERIFY_FIGURES = "verify.json"
LEDGER = ".exports.json"
LOCK = ".pigp-geo.lock"

# In the order in which they move into place: once result.json is new, all the others are.
RESULT_FILES = (SURFACE, PICTURE, FIELDS, REPORT, MODEL, RESULT)
