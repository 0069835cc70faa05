# Every term that balances with the declared medium.
name: extended
max_order: null  # The highest derivative, 1 to 4; null: the library's own limit
max_degree: 3  # How often the field may be a factor of one term
max_power: 4  # The highest power of one medium parameter
extra: []  # Your own terms, as in ['sin(u)']
