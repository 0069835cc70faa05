# The paper's sine network. It takes any samples, scattered ones too.
name: network
