<?xml version="1.0" encoding="UTF-8"?>
<!-- FEWS applies this map itself, so the job file uses the external names. -->
<idMap xmlns="http://www.wldelft.nl/fews" version="1.1">
  <parameter internal="P.obs" external="P"/>
  <parameter internal="T.obs" external="TEMP"/>
  <parameter internal="P.fc" external="P"/>
  <parameter internal="T.fc" external="TEMP"/>
  <parameter internal="Q.sim" external="COUT"/>
  <locationIdFunction internalLocationSet="HypeSubbasins" externalLocationFunction="@SUBID@"/>
  <enableOneToOneMapping/>
</idMap>
