# conda env create -f environment.yml, from this folder. The dependencies are listed in pyproject.toml.
name: longevity
channels: [conda-forge]
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[lab,test]
