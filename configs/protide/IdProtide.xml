<?xml version="1.0" encoding="UTF-8"?>
<!-- The ids in fairway.csv are FEWS's location ids. -->
<idMap xmlns="http://www.wldelft.nl/fews" version="1.1">
  <parameter internal="Wind.u" external="eastward_wind"/>
  <parameter internal="Wind.v" external="northward_wind"/>
  <parameter internal="H.sim" external="water_level"/>
  <enableOneToOneMapping/>
</idMap>
