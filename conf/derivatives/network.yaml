# The paper's sine network. It takes any samples, scattered ones too.
name: network
spreading: null  # From a known source: plane, cylindrical or spherical; null: the data chooses
