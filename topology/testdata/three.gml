Creator "Flowloom's tests"
graph [
  node [ id 0 label "Paris" Latitude 48.86 Longitude 2.35 ]
  node [ id 1 label "Lyon" Latitude 45.76 Longitude 4.84 ]
  node [ id 2 label "Orl&eacute;ans" Latitude 47.90 Longitude 1.90 ]
  edge [ source 0 target 1 LinkSpeedRaw 10000000000.0 ]
  edge [ source 1 target 2 LinkSpeed "2.5" LinkSpeedUnits "G" ]
  edge [ source 0 target 2 LinkLabel "1 Gbps" ]
]
