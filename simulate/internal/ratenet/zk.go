package ratenet

var K = [32]float64{1: 1, 2: 1, 3: 1, 4: 0.125, 5: 0.9, 6: 0.1, 7: 16}
