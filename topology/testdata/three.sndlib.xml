<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Paris"><coordinates><x>2.35</x><y>48.86</y></coordinates></node>
   <node id="Lyon"><coordinates><x>4.84</x><y>45.76</y></coordinates></node>
   <node id="Orléans"><coordinates><x>1.90</x><y>47.90</y></coordinates></node>
  </nodes>
  <links>
   <link id="L1"><source>Paris</source><target>Lyon</target><preInstalledModule><capacity>10000</capacity></preInstalledModule></link>
   <link id="L2"><source>Lyon</source><target>Orléans</target><preInstalledModule><capacity>2500</capacity></preInstalledModule></link>
   <link id="L3"><source>Paris</source><target>Orléans</target><preInstalledModule><capacity>1000</capacity></preInstalledModule></link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D1"><source>Paris</source><target>Lyon</target><demandValue> 120.5 </demandValue></demand>
  <demand id="D2"><source>Lyon</source><target>Paris</target><demandValue> 80 </demandValue></demand>
  <demand id="D3"><source>Paris</source><target>Orléans</target><demandValue> 3 </demandValue></demand>
 </demands>
</network>
