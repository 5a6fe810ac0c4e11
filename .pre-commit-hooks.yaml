- id: deltafix-check
  name: deltafix check
  description: Finds mistakes in Datalog programs. Builds deltafix, which needs Z3's library.
  entry: deltafix check
  language: rust
  files: \.dl$

- id: deltafix-check-installed
  name: deltafix check
  description: Finds mistakes in Datalog programs, with the deltafix that is on the PATH.
  entry: deltafix check
  language: system
  files: \.dl$
