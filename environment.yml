# conda env create -f environment.yml, from this folder. The dependencies are listed in pyproject.toml.
name: longevity
channels: [conda-forge]
dependencies:
  - python=3.13
  - pip
  - pip:
      - --constraint constraints.txt  # on an Intel Mac, remove this line: some pins have no build for it
      - --prefer-binary
      - --editable .[lab,test]
