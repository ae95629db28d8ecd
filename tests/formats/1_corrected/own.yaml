extends: studies.yaml
scenario: sound
estimators: {own: "own.py:crude"}
