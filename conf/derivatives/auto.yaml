# Every estimator that the data allows. Each checks the other, and the better one leads.
name: auto
spreading: null  # From a known source: plane, cylindrical or spherical; null: the data chooses
