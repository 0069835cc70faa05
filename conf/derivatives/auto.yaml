# Every estimator that the data allows. Each checks the other, and the better one leads.
name: auto
