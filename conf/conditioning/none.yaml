# Take the samples as they are.
dead: false
spikes: false
clipping: false
hum: false
offsets: false
reversed: false
noisy: false
uneven: false
sources: false
