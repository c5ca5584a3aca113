- id: autosi-compile
  name: autosi-compile check
  description: Check that each @selective function is expressible.
  entry: autosi-compile check
  args: [.]
  language: python
  types_or: [python, jupyter]
  # An edit to a helper can break a function in a file that did not change.
  pass_filenames: false
